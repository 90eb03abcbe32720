"""What vague parameters do to the objective and to the policy."""
