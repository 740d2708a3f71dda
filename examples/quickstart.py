"""Did the US real interest rate shift, and when?"""

from skbreaks import AutoBreaks
from skbreaks.datasets import load_real_interest_rate

detector = AutoBreaks().fit(load_real_interest_rate())
print(detector.summary())

detector.plot().figure.savefig("real_interest_rate.png", dpi=120)
print("\nThe plot is in real_interest_rate.png")
