"""What the gate remembers across workers: used responses, ended sessions, rescued forms."""
