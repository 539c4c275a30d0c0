students:
  ann: [[north, south], east]
  bo: [[north, south]]
  cy: [north, east]
  di: []
schools:
  north: {capacity: 1, preferences: [[ann, cy], bo]}
  south: {capacity: 1, preferences: [bo, ann]}
  east: {capacity: 2, preferences: [[ann, cy], di]}
