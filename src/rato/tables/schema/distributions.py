"""The tables that state how demand and returns vary: grades, correlations and the user's own scenarios."""

from rato.model.limits import MAX_NUMBER
from rato.tables.schema.columns import Column, Table
from rato.tables.schema.common import GRADE, GRADE_CHOICES, PRODUCT, PRODUCT_ALIASES
from rato.tables.values.names import spellings

_GRADED_PRODUCT = Column(
    "product", "id", "Left empty, the row holds for every product without rows of its own.", aliases=PRODUCT_ALIASES
)
_OTHER_PRODUCT = Column("other_product", "id", "The second product of the pair.", required=True)
_CORRELATION = Column("correlation", "share", "From -1 to 1; 0 for pairs left out.", required=True, low=-1, high=1)

GRADE_SHARES = Table(
    "grades",
    "How the `returns` of the products table split into grades. It may be wide, with a column per grade.",
    (
        _GRADED_PRODUCT,
        GRADE,
        Column(
            "share",
            "share",
            "The grade's share of cores. With `share_sd`, the mean of a normal weight; each period's weights are "
            "cut off at zero and scaled to sum to one.",
            required=True,
            aliases=spellings("Weight, Mean"),
        ),
        Column("share_sd", "share", "Standard deviation of that weight.", default=0.0, aliases=("SD",)),
    ),
    aliases=("grade shares",),
    across=("grade",),
    measure="share",
)

GRADE_CORRELATIONS = Table(
    "grade_correlations",
    "Correlations between the weights of a product's grades, as pairs or as a square matrix.",
    (
        _GRADED_PRODUCT,
        GRADE,
        Column("other_grade", "choice", "The second grade of the pair.", required=True, choices=GRADE_CHOICES),
        _CORRELATION,
    ),
    aliases=("grade correlation",),
    across=("other_grade",),
    measure="correlation",
)

CORRELATIONS = Table(
    "correlations",
    "Correlations between the products' demands (of the Gaussian copula), as pairs or as a square matrix.",
    (PRODUCT, _OTHER_PRODUCT, _CORRELATION),
    aliases=spellings("correlation, demand correlations, demand correlation"),
    across=("other_product",),
    measure="correlation",
)

COVARIANCES = Table(
    "covariances",
    "In place of `correlations`: covariances of demand, as pairs or as a square matrix. The diagonal stands for "
    "`demand_sd` squared.",
    (
        PRODUCT,
        _OTHER_PRODUCT,
        Column(
            "covariance",
            "number",
            "Of one period's demands; 0 for pairs left out.",
            "units squared",
            required=True,
            low=-(MAX_NUMBER**2),
            high=MAX_NUMBER**2,
        ),
    ),
    aliases=spellings("covariance, demand covariances, demand covariance"),
    across=("other_product",),
    measure="covariance",
)

SCENARIOS = Table(
    "scenarios",
    "Your own equally likely paths, used in place of sampling. They must reach from minus the longest lead time to "
    "the longest window. A missing row is zero.",
    (
        Column("scenario", "id", "The path's name or number.", required=True),
        Column("period", "whole", "0 is the period planned, -1 the one before.", required=True, low=-1e6, high=1e6),
        PRODUCT,
        Column("demand", "number", "Units ordered.", "units", required=True, aliases=("Quantity", "Qty")),
        Column("as_new", "number", "Cores that come back as good as new.", "cores", default=0.0),
        Column("remanufacture", "number", "Cores that come back fit to remanufacture.", "cores", default=0.0),
        Column("salvage", "number", "Cores that come back fit to salvage.", "cores", default=0.0),
    ),
)
