// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::berd {

/// Threads that share the items of one loop at a time with their caller.
class worker_pool
{
public:
    explicit worker_pool(int threads);
    ~worker_pool();

    /// Calls `work(item)` for each item below `count`, and returns when all are done. If any
    /// throws, so does this. A loop within such a loop runs on its caller's thread.
    void for_each(int count, const std::function<void(int)>& work);

    int threads() const { return static_cast<int>(d_helpers.size()) + 1; }

    /// Those that a loop would get now.
    std::size_t available() const { return d_is_busy ? 1 : d_helpers.size() + 1; }

    /// Tells the searches that use the pool to give up. Any thread may call it.
    void abandon() { d_is_abandoned = true; }
    bool is_abandoned() const { return d_is_abandoned; }

private:
    void drain(std::unique_lock<std::mutex>& lock);

    std::mutex d_mutex;
    std::condition_variable d_work_waits, d_all_done;
    const std::function<void(int)>* d_work = nullptr;
    int d_next = 0, d_count = 0, d_unfinished = 0;
    bool d_closing = false, d_is_busy = false;
    std::atomic<bool> d_is_abandoned = false;
    std::exception_ptr d_failure;
    std::vector<std::thread> d_helpers;
};

} // namespace gr::berd
