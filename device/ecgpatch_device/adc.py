"""The board's analog inputs, for the battery and for analog front ends."""

from machine import ADC, Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_UV_PER_COUNT_Q8 = 12891  # 3.3 V over 16 bits; the product stays a small integer


def voltmeter(pin: "int | str") -> "Callable[[], int]":
    """A function that reads the pin in microvolts, and does not allocate."""
    if hasattr(ADC, "ATTN_11DB"):  # an ESP32, which knows its own calibration
        return ADC(Pin(pin), atten=ADC.ATTN_11DB).read_uv
    adc = ADC(Pin(pin))
    return lambda: adc.read_u16() * _UV_PER_COUNT_Q8 >> 8
