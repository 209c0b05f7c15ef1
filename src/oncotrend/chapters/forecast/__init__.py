"""The chapter `forecast`: short-term forecasts of relative risks in small areas."""
