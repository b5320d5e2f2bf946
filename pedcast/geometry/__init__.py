"""Areas, walls, exits, the four module shapes and route fields."""
