// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/worker_pool.h"

#include <utility>

namespace gr::berd {

worker_pool::worker_pool(int threads)
{
    for (int i = 1; i < threads; ++i)
        d_helpers.emplace_back([this] {
            std::unique_lock lock(d_mutex);
            while (!d_closing) {
                d_work_waits.wait(lock, [this] { return d_closing || d_next < d_count; });
                drain(lock);
            }
        });
}

worker_pool::~worker_pool()
{
    {
        const std::lock_guard lock(d_mutex);
        d_closing = true;
    }
    d_work_waits.notify_all();
    for (auto& helper : d_helpers)
        helper.join();
}

void worker_pool::drain(std::unique_lock<std::mutex>& lock)
{
    while (d_next < d_count) {
        const int item = d_next++;
        std::exception_ptr failure;
        lock.unlock();
        try {
            (*d_work)(item);
        } catch (...) {
            failure = std::current_exception();
        }
        lock.lock();
        if (failure)
            d_failure = failure;
        if (--d_unfinished == 0)
            d_all_done.notify_one();
    }
}

void worker_pool::for_each(int count, const std::function<void(int)>& work)
{
    if (count == 1 || available() == 1) {
        for (int item = 0; item < count; ++item)
            work(item);
        return;
    }
    std::unique_lock lock(d_mutex);
    d_is_busy = true;
    d_work = &work;
    d_next = 0;
    d_count = d_unfinished = count;
    d_work_waits.notify_all();
    drain(lock);
    d_all_done.wait(lock, [this] { return d_unfinished == 0; });
    d_is_busy = false;
    if (d_failure)
        std::rethrow_exception(std::exchange(d_failure, nullptr));
}

} // namespace gr::berd
