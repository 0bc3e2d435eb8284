from enum import Enum

Direction = Enum("Direction", "AS_IS INPUT OUTPUT")
Edge = Enum("Edge", "NONE RISING FALLING BOTH")
Bias = Enum("Bias", "AS_IS PULL_UP")
Value = Enum("Value", "INACTIVE ACTIVE")
