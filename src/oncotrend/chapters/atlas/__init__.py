"""The chapter `atlas`: smoothed risks and trends of small areas."""
