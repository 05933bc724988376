"""The methods that BAD is compared with. Each takes arrays of (time, sensors) without missing values."""
