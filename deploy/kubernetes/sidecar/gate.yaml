version: 1
public_url: https://antrag.example.de
upstream: http://127.0.0.1:8000
organization_display_name: Stadt Musterhausen
online_service_id: BMI-A1234

idps:
  bundid: {metadata: idp-metadata.xml}

keys:
  signing: {key: keys/signing.key, certificate: keys/signing.crt}
  encryption: [{key: keys/encryption.key, certificate: keys/encryption.crt}]
  token: [keys/token.key]
  session: [keys/session.secret]

attributes:
  bPK2: {required: true}
  givenName:
  surname:

routes:
  - {path: /healthz, exact: true, public: true}   # the app's probe
  - {path: /antrag, loa: substanziell}

log: {format: json}
metrics: {host: 0.0.0.0, port: 9090}

# A sidecar gets SIGTERM only once the app has ended, so the wait is in the app's preStop hook.
shutdown: {delay: 0s, drain: 20s}
