"""The recording systems that are read through neo."""
