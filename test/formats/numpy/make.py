"""Writes the files in this folder with NumPy. Run it from here."""
import zipfile

import numpy as np

grid = np.arange(24).reshape(2, 3, 4)
numeric = {name: grid.astype(name) for name in "i1 i2 i4 i8 u1 u2 u4 u8 f2 f4 f8".split()}
np.savez_compressed(
    "types.npz",
    **numeric,
    bool=grid % 2 == 1,
    big_endian=grid.astype(">f8"),
    fortran=np.asfortranarray(grid.astype("i4")),
    scalar=np.float32(1.5),
    empty=np.zeros((0, 3), "f4"),
    text=np.array(["", "é😀", "a\0b"]),
    big_endian_text=np.array(["é😀"], ">U3"),
    bytes=np.array([b"ab", b"c"]),
)
arrays = {"input/é:0": np.array([1.5, -2], "f4"), "n": np.array([2**63 - 1])}
np.savez("stored.npz", **arrays)
zipfile.ZIP64_LIMIT = 0  # The layout of a large archive, in a small one.
np.savez("zip64.npz", **arrays)
np.save("grid.npy", grid.astype("f4"))
np.save("text.npy", np.array(["", "é😀", "abc"]))
np.save("objects.npy", np.array([{}], object))
np.save("structured.npy", np.zeros(1, [("a", "f4")]))
np.save("complex.npy", np.zeros(1, "c8"))
