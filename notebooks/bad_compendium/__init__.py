"""What the notebooks need beyond the algorithms: data, baselines, experiments. Not a public interface."""
