# What each key of a scene means, by the class that checks it. Text editors, the editor's forms and the
# manual's reference all show these words.
Scene:
  format_version: The version of the file format.
  name: The title of the report. By default, the file's name.
  unit: The unit of every coordinate. By default, metres.
  crs: The coordinate reference system of the plan, such as EPSG:25832.
  area: &area The floor. Its outline is wall everywhere but on the exits.
  obstacles: &obstacles Shapes that are cut out of the floor. A line is a wall 4 cm thick.
  exits: Where people leave, by name.
  floors: The storeys of a building, by name, in place of area and obstacles.
  links: Stairs, ramps and escalators, by name.
  doors: Doors within a floor, by name.
  places: Gates, counters, waiting areas and waypoints, by name.
  routing: Whether people take the nearest way out, or weigh walking against queueing.
  door_flow: Whether doors pass as many people as were measured in experiments, or a handbook's lower design value.
  modules: Standard shapes that make up the floor, by name, in place of area and exits.
  junctions: Pairs of a module and the entrance that its exit leads to.
  sources: The groups of people.
  lines: Lines at which people are counted, by name.
  stores: Shopfronts that draw looks and slow people down.
  attractions: Places at which people stop for a while.
  attractive_force: Displays that pull passers-by towards them.
  street: A shopping street with walkers of its own.
FloorKeys:
  area: *area
  obstacles: *obstacles
  elevation: Its height in metres.
LineKeys: &line
  floor: &floor The floor that it is on. A scene of one floor leaves it out.
  line: Its two ends.
ExitKeys: &exit
  <<: *line
  opens: The time at which it opens, in seconds.
  closes: The time at which it closes, in seconds.
  max_flow: The most people that pass in a second.
DoorKeys: &door
  <<: *exit
  one_way: The only direction in which people pass, as seen from the line's first point towards its second.
LinkKeys:
  <<: *exit
  kind: What it is.
  from: One end, on a floor's outline or on the rim of an obstacle. An escalator starts here.
  to: The other end, of the same width.
  via: The landings of a link that turns, in order.
  outline: The whole link as one shape, in place of via.
  speed: An escalator's speed along its slope, in m/s. By default 0.5.
  one_way: Whether people may only go from the first end to the second.
LandingKeys:
  area: Its shape.
  elevation: Its height in metres.
PlaceKeys:
  <<: *door
  kind: What it is.
  line: The two ends of a row of gates.
  count: The number of gates.
  width: The width of one gate, in metres.
  service: The seconds that each person takes. A ticket gate takes about 2.
  at: Where it is.
  servers: How many people are served at a time. By default 1.
  queue: The corners of the queue, from its head.
  area: Its shape.
  radius: How near people must come, in metres. By default 1.
  until: The times at which those who wait go on, in seconds.
  duration: How long each person waits, in seconds.
ModuleKeys:
  shape: Which standard shape it is.
  width: The width of the way, or of a bottleneck's opening, in metres.
  room_width: The width of the room before a bottleneck.
  depth: The depth of that room.
  passage: The length of a bottleneck's opening.
  length: The length of a corridor.
  before: The length before a corner, along the inner wall.
  after: The length after a corner.
  turn: Which way a corner turns.
  left: The length of a T-junction's left arm.
  right: The length of its right arm.
  stem: The length of its stem.
SourceKeys:
  pace: Walking speed where there is room, in m/s. By default 1.34 ± 0.26.
  pace_down: Horizontal speed down stairs, in m/s.
  pace_up: Horizontal speed up stairs, in m/s.
  name: &name What the report calls it.
  floor: *floor
  area: The area in which people start.
  line: The line on which people arrive.
  module: The module in which people start.
  entrance: The module's entrance at which people arrive.
  seats: Rows of seats in which people start.
  people: A table with the time and place of each arrival.
  count: How many people.
  rate: Arrivals per second. Without it, all are there at once.
  start: When the first is due, in seconds.
  exit: Where they leave. By default, at the nearest exit.
  journey: The places, doors and stairs that they pass on their way out, in order.
  routing: How they choose their way. By default, as the scene says.
  population: Who they are, which sets their speeds in place of the paces.
  distracted: The share who look at their phones, from 0 to 1.
  delay: How long each stands before setting off, in seconds.
  profile: Random arrivals on a line, placed and paced as in a corridor.
Pace: &distribution
  mean: The mean.
  spread: The standard deviation.
  uniform: The lowest and the highest value.
StairPace: *distribution
Delay:
  <<: *distribution
  lognormal: The mean and the standard deviation of the logarithm of the seconds.
  offset: Seconds that are added to each.
  cut: The longest time.
Seats:
  area: The block of seats.
  facing: Where the audience looks, in degrees. 0 is along x, and 90 along y.
  row_pitch: Metres from one row to the next.
  seat_width: Metres from one person to the next.
  clear_width: Metres of each row that are free to walk in.
  backs: Whether the seat backs are obstacles.
CorridorProfile:
  width: The width of the corridor in which the profile was measured, in metres.
  wall: How strongly people keep off the walls, in metres.
  spread: How widely they spread about their lane, as a share of the width.
  peak: Where that lane is, as a share of the width from the right-hand wall.
  plateau: The share of the width from the lane beyond which every place is as likely.
  speed: The mean speed in mid-corridor, in m/s.
  speed_curvature: How that speed changes with the square of the distance from the middle, in 1/(m·s).
  speed_sd: The standard deviation of the speed, in m/s.
Store:
  name: *name
  floor: *floor
  entrance: The two ends of its front, on a wall.
  display_depth: Metres from the entrance to the display.
Attraction:
  name: *name
  floor: *floor
  position: Where it is, on the floor or on a wall.
  influence: How strongly an audience draws further people.
  stay: How long people stay on average, in seconds.
  reach: Metres on foot within which people decide whether to stop.
  stand_off: Metres from it to the first row of its audience.
Display:
  name: *name
  floor: *floor
  points: The points that pull, on the floor or on a wall.
  strength: The pull as a share of the push that keeps people off the points.
Street:
  walkers: The three kinds of walker.
  shops: The shops, by name.
  objects: Furniture, fountains, stands and performances, by name.
  entrances: The exits by which walkers come, each with a level that divides the arrivals.
  habits: How walkers stay, give up and follow others.
  duration: The length of a run, in seconds.
Kinds:
  reactive: Walkers without a goal, who respond to what they see.
  proactive: Walkers who seek one goal after another.
  motivated: Walkers who pass through.
Kind: &kind
  count: How many are in the street at a time.
  pace: Steps per minute.
  step: The length of a step, in metres.
  comfort: The distance that they keep from others, in metres.
  sight: How far they see, in metres.
  angle: The width of their view, in degrees.
Motivated: *kind
Shop: &shop
  attraction: How much it draws people. L is 0, M is 5 and H is 10.
  start: The time from which it draws people, in seconds.
  end: The time until which it does.
  at: Where it is.
  sells: What it sells.
StreetObject:
  <<: *shop
  radius: The radius of a round object, in metres.
  size: The sides of a rectangular one, in metres.
  area: Any other shape.
  solid: Whether it is an obstacle.
Habits:
  reach: Metres from a place at which a walker has arrived.
  stay: Seconds of stay for each unit of attraction.
  patience: Seconds before a goal is given up.
  patience_per_metre: Further seconds for each metre to the goal.
  herding: The weight that a place gains for each person who has stopped there.
  herd_limit: The most people that count for that.
  tries: Tries for a valid step, before resting.
  spread: Degrees by which each try may stray further from the goal.
  curiosity: The factor on the weight of a place that is seen on the way.
