"""The design of a study: what each file, plate, well and session was given."""
