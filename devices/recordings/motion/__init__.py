"""Files of IMU samples: their units, their stamps, and how they join."""
