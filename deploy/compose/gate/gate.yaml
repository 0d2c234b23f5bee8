version: 1
public_url: https://antrag.example.de
upstream: http://app:8080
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
  - {path: /static, public: true}
  - {path: /antrag, loa: substanziell}

log: {format: json}
