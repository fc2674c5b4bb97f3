"""Pictures of planes and volumes."""
