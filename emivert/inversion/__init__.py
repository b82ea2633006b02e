"""Methods, regularizers, weight schedules, stopping and metrics, for any geometry."""
