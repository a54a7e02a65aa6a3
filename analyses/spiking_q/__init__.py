"""The measures, variance analysis and claims of the spiking Q-learning paper."""
