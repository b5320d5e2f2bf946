"""How large a scene may be. Each limit is checked before the work that it guards."""

MAX_FILE_BYTES = 10 * 1024**2
MAX_NESTING = 20
MAX_VALUES = 500_000  # in a file, with every alias expanded
MAX_FILE_CORNERS = 300_000  # in all the shape files that a scene names, at each mention
MAX_PEOPLE = 1_000_000
MAX_SOURCES = 2_000
MAX_EXITS = 200
MAX_FLOORS = 200
MAX_PASSAGES = 5_000  # of links, of doors and of places
MAX_MODULES = 200
MAX_LINES = 200
MAX_TIME = 86_400.0  # s: of a start, a delay, or the arrivals of one source
MAX_EXTENT = 2_000.0  # m along x or y
# Each exit has route fields on a lattice that is aligned with it. These bound their memory.
MAX_FRAME = 1.2e6  # m²: of the rectangle round the plan, along any exit
MAX_FLOOR = 1.1e6  # m²
MAX_FLOOR_TIMES_EXITS = 2e6  # m², counting the exits that sources name
