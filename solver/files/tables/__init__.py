"""First step: from bytes to text, to rows of cells, to the numbers and times in them."""
