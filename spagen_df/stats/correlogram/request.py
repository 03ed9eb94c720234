"""What a correlogram is asked for."""

from dataclasses import dataclass, field, replace

from spagen_df.stats.pairwise.options import StatisticOptions
from spagen_df.stats.pairwise.statistics import Statistic
from spagen_df.stats.resampling.null import Null


@dataclass(frozen=True, eq=False)
class CorrelogramRequest:
    """What to compute.

    Attributes
    ----------
    null : of the tests. With its sites, the first class holds the pairs within sites and no others,
        and those are left out of the slopes.
    corrects_bias : whether r is reported with its correction
    jackknife, site_jackknife : leave out each block of loci in turn; and each site
    slope_range : the distances over which pair values are regressed; None for no regression
    tested_slope : which of `SLOPES` the permutations test
    two_way_slope : also measure the variance of that slope which loci share
    each_block : with the jackknife and slopes, also give each block's own correlogram
    """

    statistic: Statistic
    options: StatisticOptions = field(default_factory=StatisticOptions)
    null: Null = field(default=Null(0, 0, None))
    corrects_bias: bool = True
    n_bootstraps: int = 0
    jackknife: bool = False
    site_jackknife: bool = False
    slope_range: tuple[float, float] | None = None
    tested_slope: str = "b_log"
    two_way_slope: bool = False
    each_block: bool = False

    @property
    def untested(self) -> "CorrelogramRequest":
        null = replace(self.null, count=0)
        return replace(self, null=null, n_bootstraps=0, site_jackknife=False)
