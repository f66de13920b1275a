"""The firm that the authors of the paper ran, rebuilt from a description of what their notebooks
compute (GitHub, Franceeeee/Active_Inference_pymdp, commit ef3719a). It holds none of their code.

Where the notebooks depart from the paper's text, this model follows the notebooks. Each such place
is named in a comment that begins "Departure".
"""

from firmtwin.firm.published.firm import PublishedFirm

__all__ = ["PublishedFirm"]
