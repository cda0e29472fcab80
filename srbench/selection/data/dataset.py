from ...tables.dataset import Dataset as Dataset
