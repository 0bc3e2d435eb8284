from cotside_host.greene import discriminant_runtime, train_discriminant

__all__ = ["discriminant_runtime", "train_discriminant"]
