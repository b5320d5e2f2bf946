"""Where each person is heading: exits, ways through a building, journeys and queues."""
