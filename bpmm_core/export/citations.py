"""The works that the Methods may cite."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Citation:
    short: str
    full: str


KUNDU = Citation(
    "Kundu et al., 2021",
    "Kundu S, Ming J, Nocera J, McGregor KM (2021). Integrative learning for population of dynamic networks "
    "with covariates. NeuroImage 236, 118181. doi:10.1016/j.neuroimage.2021.118181",
)
BENJAMINI = Citation(
    "Benjamini and Hochberg, 1995",
    "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and powerful approach "
    "to multiple testing. Journal of the Royal Statistical Society, Series B 57, 289–300.",
)
HOLM = Citation(
    "Holm, 1979",
    "Holm S (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal of "
    "Statistics 6, 65–70.",
)
NICHOLS = Citation(
    "Nichols and Holmes, 2002",
    "Nichols TE, Holmes AP (2002). Nonparametric permutation tests for functional neuroimaging: a primer "
    "with examples. Human Brain Mapping 15, 1–25.",
)
RUBINOV = Citation(
    "Rubinov and Sporns, 2010",
    "Rubinov M, Sporns O (2010). Complex network measures of brain connectivity: uses and interpretations. "
    "NeuroImage 52, 1059–1069.",
)
ZALESKY = Citation(
    "Zalesky et al., 2010",
    "Zalesky A, Fornito A, Bullmore ET (2010). Network-based statistic: identifying differences in brain "
    "networks. NeuroImage 53, 1197–1207. doi:10.1016/j.neuroimage.2010.06.041",
)
WESTFALL = Citation(
    "Westfall and Young, 1993",
    "Westfall PH, Young SS (1993). Resampling-Based Multiple Testing: Examples and Methods for p-Value "
    "Adjustment. Wiley, New York.",
)
WINKLER = Citation(
    "Winkler et al., 2014",
    "Winkler AM, Ridgway GR, Webster MA, Smith SM, Nichols TE (2014). Permutation inference for the general "
    "linear model. NeuroImage 92, 381–397.",
)


class Bibliography:
    """The works that one text cites, gathered as it is written."""

    def __init__(self) -> None:
        self._works: set[Citation] = set()

    def cite(self, work: Citation) -> str:
        """The form that goes in the text."""
        self._works.add(work)
        return work.short

    def citing(self, sentence: str, work: Citation | None) -> str:
        """The sentence, with any work in brackets at its end."""
        return sentence if work is None else f"{sentence.removesuffix('.')} ({self.cite(work)})."

    @property
    def references(self) -> list[str]:
        """In alphabetical order."""
        return sorted(work.full for work in self._works)
