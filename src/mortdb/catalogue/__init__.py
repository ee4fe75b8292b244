"""What users do. Each function takes a database, returns plain values and prints nothing."""
