"""Facts about BundID: levels, attributes, ways of logging in, and its SAML extension."""
