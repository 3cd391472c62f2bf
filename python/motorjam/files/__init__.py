"""Reading the files that users give: text, tables of numbers, and rates."""
