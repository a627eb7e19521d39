"""The one reader of tables, for traces, spike lists and designs, however they were saved."""
