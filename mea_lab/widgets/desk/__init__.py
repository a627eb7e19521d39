"""The curation desk: Python decides what is shown, and the scripts in `page` draw it."""
