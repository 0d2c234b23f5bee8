personas:
  erika:  # The specimen on the German identity card
    givenName: Erika
    surname: Mustermann
    birthName: Gabler
    gender: 2
    birthdate: 1964-08-12
    placeOfBirth: Berlin
    nationality: D
    postalAddress: Heidestraße 17
    postalCode: 51147
    localityName: Köln
    country: DE
    mail: erika@example.org
  max:
    personalTitle: Dr.
    givenName: Max
    surname: Mustermann
    gender: 1
    birthdate: 1980-02-29
    placeOfBirth: Görlitz
    nationality: D
    postalAddress: Musterweg 1
    postalCode: 01067
    localityName: Dresden
    country: DE
    mail: max@example.org
  ohnename:  # Any attribute may be missing, even the given name.
    surname: Ohnename
    birthdate: 1990-01-01
