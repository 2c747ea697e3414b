"""The form: the fields of a model, what is suggested for them, and the study that the answers make."""
