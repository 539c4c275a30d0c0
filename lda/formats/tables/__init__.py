"""Read a market from people's own tables, in CSV or xlsx, whose layout nobody has declared.

A market has up to three tables: the students', the schools' and the capacities. A reading (`reading.py`)
is one way to understand a table: where its header is, which columns hold names and which preferences, and
in which layout. `build.read_tables` takes the tables from file to market in five steps:

1. `folders` decides which file or worksheet is which table, and loads each as a `Sheet`, a grid of text.
   `workbooks` parses xlsx.
2. `capacities`, `name_layouts` and `number_layouts` propose every reading that a sheet allows, each with a
   measure of its fit. They go by the words in the headings (`keywords`) and by the cells (`columns`).
3. `selection` picks the readings under which the tables best name the same agents.
4. The chosen layouts read each agent's list. `extraction` gives them the rows and the numbers, and `scores`
   turns numbers into tiers.
5. `build` makes the market, and tells the user how each table was read.
"""
