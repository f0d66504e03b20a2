"""Physical and economic models: small frozen pytrees whose parameters are leaves."""
