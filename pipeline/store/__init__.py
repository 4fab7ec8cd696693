"""Tables in memory and in Parquet."""
