public_url: https://antrag.example.de       # what the browser sees
upstream: http://127.0.0.1:8000
entity_id: https://antrag.example.de
organization_display_name: Stadt Müsterhausen
online_service_id: BMI-A1234
minimum_loa: 1
enabled_authn_methods: [eID, Elster]
active_for_idp: bundid

idps:
  bundid:
    metadata: idp-metadata.xml

keys:
  signing: {key: keys/signing.key, certificate: keys/signing.crt}
  encryption: [{key: keys/encryption.key, certificate: keys/encryption.crt}]
  token: [keys/token.key]
  session: [keys/session.secret]

attributes:
  bPK2: {required: true}
  givenName:
  surname:
  mail:
  birthdate: {claim: geburtsdatum}
  postfach: {oid: "urn:oid:2.5.4.18", forward: false}

routes:
  - {path: /, exact: true, public: true}
  - {path: /static, public: true}
  - {path: /konto, loa: 1}
  - {path: /antrag, loa: substanziell}
  - {path: /antrag/*/absenden, methods: [POST], loa: 4}
  - path: /bewohnerparken
    loa: 3
    attributes: [surname, postalCode]
    require:
      postalCode: {one_of: ["51147"], verified: 4}

token: {header: X-BundID-Token, claim_prefix: ba.bundid_prop_}
