"""The fleet's last readings, with a combined cycle's components added up into its own."""

from msgspec import Struct, field


class Telemetry(Struct):
    mw: dict[str, float] = field(default_factory=dict)
    components: dict[str, tuple[str, ...]] = field(default_factory=dict)

    def register(self, resource: str, components: tuple[str, ...]) -> None:
        self.components.pop(resource, None)
        if components:
            self.components[resource] = components

    def read(self, readings: dict[str, float]) -> dict[str, float]:
        """The readings by resource. A plant's breaker is closed while any component's is."""
        self.mw.update(readings)
        touched = {
            plant: parts
            for plant, parts in self.components.items()
            if not readings.keys().isdisjoint(parts)
        }
        if not touched:
            return readings
        absorbed = {part for parts in touched.values() for part in parts}
        by_resource = {name: mw for name, mw in readings.items() if name not in absorbed}
        for plant, parts in touched.items():
            parts_mw = [self.mw.get(part, 0.0) for part in parts]
            total_mw = sum(mw for mw in parts_mw if mw > 0) or sum(parts_mw)
            self.mw[plant] = by_resource.setdefault(plant, total_mw)
        return by_resource
