"""The bundle model after 10 epochs of `working`, over 16 seeds: the table in its docs page."""

import numpy as np

from rewardspikes.experiments import run

PAIRS = ((1, 1), (2, 1), (4, 1), (6, 1), (10, 1), (20, 1), (30, 1), (8, 8), (10, 10))


def main() -> None:
    trained = run("synaptic_bundles.train", seeds=range(1000, 1016), epochs=20)
    target = trained["weights"].isel(epoch=-1).mean("seed").values
    print("| N_m, N_b | Epochs 1–4 | Final (SD) | Passed | First pass | In goal | Incorrect (SD) |")
    print("|---|---|---|---|---|---|---|")
    for n_motor, n_bundles in PAIRS:
        data = run(
            "synaptic_bundles.train",
            seeds=range(16),
            epochs=10,
            n_motor=n_motor,
            n_bundles=n_bundles,
            target_weights=target,
        )
        curves, final, wrong = (data[n].values for n in ("score_by_epoch", "score", "incorrect"))
        passed = curves > 0.65
        cells = (
            f"{n_motor}, {n_bundles}",
            " ".join(f"{score:.2f}" for score in curves.mean(0)[:4]),
            f"{final.mean():.2f} ({final.std(ddof=1):.2f})",
            f"{passed[:, -1].sum()}",
            f"{np.mean(passed.argmax(1)[passed.any(1)] + 1):.1f}",
            f"{data['in_goal'].mean():.2f}",
            f"{wrong.mean():.0f} ({wrong.std(ddof=1):.0f})",
        )
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
