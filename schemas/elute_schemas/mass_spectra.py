"""An electron-ionisation mass spectrum, as peaks, libraries and results all hold it."""

from typing import TYPE_CHECKING, Any

from pydantic import GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from elute_schemas.base import Report

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

MAX_MZ = 10_000.0
"""Several times the mass of anything that passes through a gas chromatograph."""


class Ions(Report):
    """A centroided mass spectrum: the m/z of each ion, rising, and its intensity on any scale."""

    mz: list[float]
    intensity: list[float]


class MassSpectrum:
    """A centroided spectrum, immutable. In JSON it is `{"mz": [...], "intensity": [...]}`.

    The ions are sorted by m/z, and those with no intensity are dropped. They are held packed, at 16 bytes each, since
    a library may have ten million. Raises ValueError unless both arguments have shape (ions,), every m/z is above 0 and
    at most MAX_MZ, every intensity is finite and not negative, and some intensity is positive.
    """

    __slots__ = ("_packed",)

    def __init__(self, mz: "ArrayLike", intensity: "ArrayLike") -> None:
        import numpy as np  # The client imports the schemas, and should start without it.

        masses, heights = np.asarray(mz, dtype=np.float64), np.asarray(intensity, dtype=np.float64)
        if masses.ndim != 1 or masses.shape != heights.shape:
            raise ValueError("a mass spectrum needs one intensity for each m/z")
        if not (len(heights) and heights.min() >= 0 and 0 < heights.max() < np.inf):
            raise ValueError("a mass spectrum's intensities must be finite and not negative, and not all zero")
        if not (masses.min() > 0 and masses.max() <= MAX_MZ):
            raise ValueError(f"a mass spectrum's m/z values must be above 0 and at most {MAX_MZ:g}")
        order = masses.argsort(kind="stable")
        order = order[heights[order] > 0]
        self._packed = masses[order].tobytes() + heights[order].tobytes()

    @property
    def mz(self) -> "NDArray[np.float64]":
        """Shape (ions,), rising, read-only."""
        import numpy as np

        return np.frombuffer(self._packed, count=len(self))

    @property
    def intensity(self) -> "NDArray[np.float64]":
        """Shape (ions,), positive, read-only, on the scale that it was given on."""
        import numpy as np

        return np.frombuffer(self._packed, offset=len(self._packed) // 2)

    def __len__(self) -> int:
        return len(self._packed) // 16

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MassSpectrum) and self._packed == other._packed

    def __hash__(self) -> int:
        return hash(self._packed)

    def __repr__(self) -> str:
        return f"<MassSpectrum of {len(self)} ions, base peak m/z {self.mz[self.intensity.argmax()]:g}>"

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        def validate(value: Any, as_ions: core_schema.ValidatorFunctionWrapHandler) -> "MassSpectrum":
            if isinstance(value, cls):
                return value
            ions = as_ions(value)
            return cls(ions.mz, ions.intensity)

        def serialise(spectrum: "MassSpectrum") -> Ions:
            return Ions.model_construct(mz=spectrum.mz.tolist(), intensity=spectrum.intensity.tolist())

        schema = handler.generate_schema(Ions)
        serialisation = core_schema.plain_serializer_function_ser_schema(serialise, return_schema=schema)
        return core_schema.no_info_wrap_validator_function(validate, schema, serialization=serialisation)
