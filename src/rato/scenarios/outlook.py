"""What each component must cover in the periods ahead, and how wrong that may be. Without a forecast it is steady."""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from rato.model.arrays import Floats, Ints, running_sums, share_of, sum_by
from rato.model.system import Bom, Periods, SystemData
from rato.scenarios.cores import Stores, by_store, cores_today, cut_down, split_demand
from rato.scenarios.flows import ComponentFlows, component_flows
from rato.scenarios.sources import source_of
from rato.scenarios.sources.forecast import error_variance

_LEAST_SCALE = 1e-9  # the kernel divides by it


class ComponentOutlook:
    """`first` is the period in which an order is placed, on a forecast made then. Arrays have shape (m,)."""

    def __init__(self, system: SystemData, flows: ComponentFlows) -> None:
        self._system, self._flows, self._forecast = system, flows, system.forecast
        lines, supply = system.bom.lines.tocoo(), system.supply
        self._lead_time, window = supply.usual_wait, supply.longest_wait + 1
        np.minimum.at(window, lines.row, system.products.window[lines.col])
        self.span = np.maximum(self._lead_time + 1 - window, 0)  # the periods that the shortest window leaves to cover
        # A random lead time's mean is not whole, and may even end within the window.
        self._exposed = supply.varies & (window <= supply.longest_wait)
        self._fraction = supply.cumulants[0] - np.rint(supply.cumulants[0])
        self._beyond_span = (self._fraction + self._lead_time + 1 - window - self.span) * self._exposed
        self._bills = [bill.tocoo() for bill in vars(system.bom).values()]
        # Without a store, cores beyond their own period's demand go unused. The share that is used is taken as steady.
        self._used = np.where(flows.cores[:2] > 0, share_of(flows.met, flows.cores[:2]), 1.0).clip(0.0, 1.0)
        self._claimed = np.zeros((2, 0, len(flows.new)))
        self.foresees_cores = system.forecast is not None and bool(system.forecast.stream.any())

    def expected(self, first: int, count: int) -> Floats:
        """Demand and the three grades of cores, shape (4, periods, n)."""
        flows, forecast = self._flows, self._forecast
        means = np.repeat(np.vstack([flows.product_demand, flows.cores])[:, None], count, axis=1)
        if forecast is not None:
            means[forecast.stream, :, forecast.product] = forecast.mean[forecast.rows(first, count)].T
        return means

    def units(self, first: int, count: int) -> Floats:
        """New builds, remanufactures and salvaged cores, shape (3, periods, n)."""
        flows = self._flows
        if self._forecast is None:
            return np.repeat(np.array([flows.new, flows.remanufactured, flows.cores[2]])[:, None], count, axis=1)
        demand, *cores, salvage = self.expected(first, count)
        claimed = self._used[:, None] * cores if flows.waiting is None else self._claims(first, count, flows.waiting)
        return np.array([*split_demand(Periods(demand, claimed[0], claimed[1], salvage)), salvage])

    def _claims(self, first: int, count: int, waiting: Floats) -> Floats:
        """A later period finds in the stores what those from today on have left."""
        if first < 0:
            return self._claims_from(first, count, waiting)
        if (claims := self._claimed).shape[1] <= first + count:
            claims = self._claimed = self._claims_from(0, 2 * (first + count), waiting)
        return claims[:, first : first + count]

    def _claims_from(self, first: int, count: int, waiting: Floats) -> Floats:
        """The steady claims on the stores, changed by as much as the forecast would change them if it were certain."""
        flows, stores, today = self._flows, Stores.empty(self._system), cores_today(self._system)
        expected, waiting = self.expected(first, count), np.where(cut_down(self._system), today, waiting)
        steady = np.broadcast_to(np.vstack([flows.product_demand, flows.cores])[:, None], expected.shape)
        now, usual = (stores.run(Periods(*means), waiting)[0] for means in (expected, steady))
        change = np.array([now.as_new - usual.as_new, now.remanufacture - usual.remanufacture])
        return np.maximum(flows.met[:, None] + change, 0.0)

    def use(self, first: int, count: int) -> Floats:
        """Less salvage, shape (periods, m)."""
        bom, (new, remanufactured, salvaged) = self._system.bom, self.units(first, count)
        return (bom.quantity @ new.T + bom.reman_quantity @ remanufactured.T - bom.salvage_quantity @ salvaged.T).T

    def sums(self, first: int, span: Ints, component: Ints | None = None, windows: bool = False) -> Floats:
        """The use over a span, and the salvage over the lead time and one period, of all or of the listed components.

        With `windows`, each product counts for its window fewer periods.
        """
        system, lead_time = self._system, self._lead_time
        lead_time, totals = lead_time if component is None else lead_time[component], np.zeros((3, len(span)))
        matrices = self._bills if component is None else [bill.tocsr()[component].tocoo() for bill in self._bills]
        units = self.units(first, int(lead_time.max(initial=0)) + 1)
        for kind, (lines, each) in enumerate(zip(matrices, units, strict=True)):
            periods = np.maximum(span[lines.row] - windows * system.products.window[lines.col], 0)
            periods = lead_time[lines.row] + 1 if kind == 2 else periods
            totals[kind] = sum_by(lines.row, lines.data * running_sums(each)[periods, lines.col], len(span))
        return np.array([totals[0] + totals[1], totals[2]])

    def lead_time_demand(self, first: int = 0) -> Floats:
        """The mean that stock must cover: the lead time and one period, less each product's window and salvage."""
        used, salvaged = self.sums(first, self._lead_time + 1, windows=True)
        return np.maximum(used - salvaged + self._over(self._fraction * (self.span > 0), first), 0.0)

    def rate(self, first: int = 0) -> Floats:
        """Mean use a period over the lead time, less salvage."""
        return np.subtract(*self.sums(first, self._lead_time + 1)) / (self._lead_time + 1)

    def _over(self, periods: Floats, first: int) -> Floats:
        return periods * self.rate(first) if periods.any() else periods

    def lateness(self, first: int = 0) -> Floats:
        """What a random lead time adds to the mean, variance and third cumulant of the use over `span`: (3, m)."""
        _, variance, third = self._system.supply.cumulants * self._exposed
        rate = self._over(self._exposed.astype(float), first)
        skew = 3 * variance * rate * self._flows.net_sd**2 + third * rate**3
        return np.array([self._beyond_span * rate, variance * rate**2, skew])

    def protected(self, first: int = 0) -> Floats:
        """Mean use over `span`, less salvage."""
        return np.subtract(*self.sums(first, self.span)) + self.lateness(first)[0]

    def deviation(self, first: int = 0, span: Ints | None = None) -> Floats:
        """Of the error in that, the lead time's included."""
        return np.hypot(self._error(first, self.span if span is None else span), np.sqrt(self.lateness(first)[1]))

    def _error(self, first: int, span: Ints) -> Floats:
        """Periods without a forecast are taken as independent."""
        if self._forecast is None:
            return self._flows.net_sd * np.sqrt(span)
        spans, series = span[self._lines.row], self._lines.col
        variance = self._forecast.variance(first, spans, series)
        if self.foresees_cores:
            variance *= self._needed(first, int(span.max(initial=0)))[spans, series] ** 2
        return np.sqrt(self._combined(variance) + span * self._rest)

    def _needed(self, first: int, count: int) -> Floats:
        """By span and series, the share of its error that counts: not that of cores which the span has no use for."""
        forecast, flows, store = self._forecast, self._flows, self._system.cores.store
        assert forecast is not None
        member = sparse.csr_array((np.ones(len(store)), (np.arange(len(store)), store)), (len(store),) * 2)
        demand, as_new, others, _ = self.expected(first, count)
        come, taken = (running_sums(x @ member) for x in (as_new + others, demand - self.units(first, count)[0]))
        usual = flows.cores[:2].sum(axis=0) @ member
        come *= np.where(usual > 0, share_of(flows.met.sum(axis=0) @ member, usual), 1.0)
        share = np.where(come > taken, share_of(taken, come), 1.0)
        return np.where(np.isin(forecast.stream, (1, 2)), share[:, store[forecast.product]], 1.0)

    @cached_property
    def gross(self) -> "ComponentOutlook":
        """If cores spared nothing, for its means and deviations."""
        bom = self._system.bom
        system = replace(self._system, bom=Bom(bom.lines, bom.lines, 0 * bom.salvage_quantity))
        outlook = ComponentOutlook(system, replace(self._flows, waiting=None, margins=None))
        outlook._used, outlook.foresees_cores = 0 * self._used, False
        return outlook

    def period_deviations(self, count: int) -> Floats:
        """Of the use in each single period ahead, by today's forecast: shape (periods, m)."""
        if self._forecast is None:
            return np.tile(self._flows.net_sd, (count, 1))
        variances = self._forecast.period_variance(count)
        return np.sqrt([self._combined(variance[self._lines.col]) + self._rest for variance in variances])

    @cached_property
    def response(self) -> Floats:
        """The share of a surprise in its use by which a component's forecast moves."""
        if (forecasted := source_of(self._system).forecasted) is None:
            return np.zeros(len(self.span))
        variance, squares = forecasted.steady.shapes.variance, self._lines.power(2)
        return share_of(squares @ (variance * forecasted.forecast.response), squares @ variance + self._rest)

    @cached_property
    def scale(self) -> Floats:
        """Today's error over `span`, over that of the steady process on which scenarios are drawn."""
        if (forecasted := source_of(self._system).forecasted) is None:
            return np.ones(len(self.span))
        lines, process = self._lines, forecasted.steady
        white, lasting = error_variance(self.span, self.response, forecasted.persistence)
        share = process.share[lines.col]
        variance = process.shapes.variance[lines.col] * ((1 - share) * white[lines.row] + share * lasting[lines.row])
        steady = np.sqrt(self._combined(variance) + white * self._rest)
        return np.where(steady > 0, np.maximum(share_of(self._error(0, self.span), steady), _LEAST_SCALE), 1.0)

    @cached_property
    def _lines(self) -> sparse.coo_array:
        """What one unit of each forecast series adds to each component's net use, shape (m, s)."""
        forecast, n = self._forecast, len(self._system.products.names)
        assert forecast is not None
        every = sparse.hstack([*self._effects, -self._system.bom.salvage_quantity], format="csc")
        return every[:, forecast.stream * n + forecast.product].tocoo()

    @cached_property
    def _effects(self) -> list[sparse.csr_array]:
        """On each component's use, of one more unit of each product's demand, as-new and remanufacturable cores."""
        system, bom, margins = self._system, self._system.bom, self._flows.margins
        spared, store = bom.reman_quantity - bom.quantity, system.cores.store
        if margins is None:
            return [bom.quantity, -bom.quantity.multiply(self._used[0]), spared.multiply(self._used[1])]
        member = sparse.csr_array((np.ones(len(store)), (store, np.arange(len(store)))), (len(store),) * 2)
        cores = [(spared.multiply(more[1]) - bom.quantity.multiply(more[0])) @ member.T @ member for more in margins]
        # One more order and one more as-new core would cancel out, so the order undoes what the core does.
        as_new, remade = (by_store(system, more)[store] * system.cores.draws for more in margins[0])
        new = np.where(system.cores.draws, (as_new + remade).clip(0, 1), 1.0)
        some = by_store(system, self._flows.cores[:2].sum(axis=0))[store] > 0
        return [bom.quantity.multiply(np.where(some, new, 1.0)) + bom.reman_quantity.multiply(-remade), *cores]

    @cached_property
    def _rest(self) -> Floats:
        """A period's variance from the products that have no forecast."""
        forecast, variance = self._forecast, self._system.demand.sd**2
        assert forecast is not None
        variance[forecast.product[forecast.stream == 0]] = 0.0
        return self._effects[0].power(2) @ variance

    def _combined(self, variance: Floats) -> Floats:
        """The variance of each component, from that of each of its lines."""
        assert self._forecast is not None
        lines, m = self._lines, len(self.span)
        deviation, loadings = lines.data * np.sqrt(variance), self._forecast.loadings[lines.col]
        own = sum_by(lines.row, deviation**2 * (1 - (loadings**2).sum(axis=1)), m)
        return own + sum(sum_by(lines.row, deviation * loading, m) ** 2 for loading in loadings.T)


@lru_cache(maxsize=4)
def outlook_of(system: SystemData) -> ComponentOutlook:
    return ComponentOutlook(system, component_flows(system))


@lru_cache(maxsize=4)
def lead_time_demand(system: SystemData) -> Floats:
    return outlook_of(system).lead_time_demand()


@lru_cache(maxsize=4)
def lead_time_sd(system: SystemData) -> Floats:
    """Per component, the deviation of net demand over its lead time and one period."""
    return outlook_of(system).deviation(span=system.supply.usual_wait + 1)
