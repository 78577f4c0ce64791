"""The largest input that is read. Anything larger is refused before the work is done."""

MAX_FILE_BYTES = 2_000_000_000
MAX_UNPACKED_BYTES = 1_000_000_000  # of a workbook
MAX_SHEET_CELLS = 50_000_000  # rows x columns, out to the last filled cell
MAX_SPARSE_CELLS = 5_000_000  # the same, for a nearly empty sheet of an ods file
MAX_ROWS = 50_000_000  # a wide table counts one for each cell
MAX_COLUMNS = 20_000
MAX_TITLE_ROWS = 200  # rows searched for the header
MAX_BOM_LINES = 2_000_000
MAX_BOM_DEPTH = 2_000
MAX_HISTORY_YEARS = 50
MAX_HISTORY_CELLS = 50_000_000  # periods x products
