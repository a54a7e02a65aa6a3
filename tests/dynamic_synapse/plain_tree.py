"""One dendrite in plain NumPy, with time in ms: an independent calculation of the equations."""

import numpy as np


class PlainTree:
    def __init__(self, p, start, dt=20.0):
        self.p, self.dt = p, dt
        self.w, self.w_c, self.b, self.s = (
            np.array(start[k], float) for k in ("w", "w_c", "b", "s")
        )
        self.v = np.zeros_like(self.w)
        self.c = 1 - self.w if p.q_d else np.full_like(self.w, 1 - self.w.mean())
        self.older_mean = self.w.mean()
        self.above = np.ones(len(self.w), bool)
        self.areas = {side: np.full(len(self.w), 4000.0) for side in (True, False)}
        self.lobes = {side: np.full(len(self.w), 4000.0) for side in (True, False)}

    def setting(self, name):
        return float(getattr(self.p, name, 0))

    def rates(self, state, n_T, diffusion):
        p, (w, v, c) = self.p, state
        capacity = self.w_c / (c + w - self.w_c)  # eq. 21
        dw = self.s * (v + self.setting("k_w1") / 1000 * n_T) * np.where(v > 0, c, w / capacity)
        feedback = p.a * np.sign(v) * np.sqrt(np.abs(v))
        dv = self.s * (c - w / capacity + feedback - self.b * v) / p.r
        return np.array([dw, dv, diffusion - dw if p.q_d else 0 * dw])

    def step(self, n_M=0.0, n_T=0.0):
        p, h = self.p, self.dt
        if not p.q_d:
            self.c = np.full_like(self.w, 1 - (self.older_mean if p.lagged else self.w.mean()))
            self.older_mean = self.w.mean()
        diffusion = float(p.q_d) / 1000 * np.diff(np.pad(self.c, 1, "edge"), 2)
        state = np.array([self.w, self.v, self.c])
        k1 = self.rates(state, n_T, diffusion)
        k2 = self.rates(state + h / 2 * k1, n_T, diffusion)
        k3 = self.rates(state + h / 2 * k2, n_T, diffusion)
        k4 = self.rates(state + h * k3, n_T, diffusion)
        self.w, self.v, self.c = state + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)

        n, offset, q = (
            n_M * (n_T if self.setting("gated") else 1),
            self.w - self.w_c,
            self.setting("q"),
        )
        factor = self.lobe_ratio(offset) if p.lobe_ratio else 1 + p.k_wc
        pavlovian = self.setting("k_w4") * n_T - self.w_c + self.setting("alpha")
        operant = np.where(offset > 0, factor * offset, offset)
        self.w_c = self.w_c + h * float(p.k_w) / 1000 * n * (q * pavlovian + (1 - q) * operant)
        room = 1 - self.b / p.b_max if p.bounded else 1
        self.b = self.b + h * float(p.k_b) / 1000 * n * self.b * room

    def lobe_ratio(self, offsets):
        for k, offset in enumerate(offsets):
            side = bool(offset > 0)
            if side != self.above[k]:
                self.lobes[not side][k], self.areas[not side][k] = self.areas[not side][k], 0
            self.above[k] = side
            self.areas[side][k] += abs(offset) * self.dt
        return self.lobes[False] / self.lobes[True]
