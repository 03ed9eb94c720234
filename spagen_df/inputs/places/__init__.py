"""Where individuals stand: which columns say so, and what their numbers mean."""
