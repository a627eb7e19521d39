"""Lists of spikes in text files, as programs write them and people save them."""
