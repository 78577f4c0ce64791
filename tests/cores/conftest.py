from firms import small_validation  # noqa: F401
