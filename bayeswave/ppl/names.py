"""What a hierarchy's variables are called, for the code that builds one and that reads a trace."""

OBSERVED = "coefficients"
DATA = "observed_coefficients"
# Its value at each draw lets a trace prove which model and data it was sampled under.
LOG_LIKELIHOOD = "total_log_likelihood"
