"""The methods `fast` and `thorough`. Numbers in brackets are the equations of docs/search.md and the pages after it."""
